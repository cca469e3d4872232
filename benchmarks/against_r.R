# One sampler for against_r.py: Rscript against_r.R PACKAGE FOLDER DRAWS
# Writes a row per draw: the coefficients, then every entry of Sigma.
arguments <- commandArgs(trailingOnly = TRUE)
package <- arguments[1]
in_folder <- function(name) file.path(arguments[2], name)
n_draws <- as.integer(arguments[3])
x <- as.matrix(read.table(in_folder("x.txt")))
y <- scan(in_folder("y.txt"), quiet = TRUE)
size <- nrow(x) / length(y)
set.seed(1)

sample_bayesm <- function() {
  # bayesm's base alternative is the last.
  data <- list(p = size + 1, y = ifelse(y == 0, size + 1, y), X = x)
  found <- bayesm::rmnpGibbs(Data = data, Mcmc = list(R = n_draws, nprint = 0))
  cbind(unclass(found$betadraw), unclass(found$sigmadraw))
}

sample_mnp <- function() {
  # Every column goes in as a choice-specific variable, zero for the base.
  block <- function(j) x[seq(j, nrow(x), by = size), ]
  attributes <- setNames(c(list(0 * block(1)), lapply(seq_len(size), block)), paste0("a", 0:size))
  call <- substitute(
    MNP::mnp(choice ~ -1, data = frame, choiceX = given, cXnames = colnames(x), base = "a0", n.draws = n_draws),
    list(frame = data.frame(choice = factor(paste0("a", y))), given = attributes, x = x, n_draws = n_draws)
  )
  draws <- eval(call)$param
  position <- matrix(0, size, size)
  position[lower.tri(position, diag = TRUE)] <- seq_len(size * (size + 1) / 2)
  cbind(draws[, seq_len(ncol(x))], draws[, ncol(x) + pmax(position, t(position))])
}

seconds <- system.time(draws <- if (package == "bayesm") sample_bayesm() else sample_mnp())[["elapsed"]]
write.table(draws, in_folder(paste0(package, ".draws")), row.names = FALSE, col.names = FALSE)
cat(seconds, file = in_folder(paste0(package, ".seconds")))
