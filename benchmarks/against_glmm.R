# One fit by lme4's glmer or ordinal's clmm. Writes its estimates, named as SEGA names them, and prints its warnings.
#   Rscript against_glmm.R DATA.csv MODEL LINK FORMULA NODES ESTIMATES.csv
arguments <- setNames(as.list(commandArgs(TRUE)), c("data", "model", "link", "formula", "nodes", "estimates"))
frame <- read.csv(arguments$data)
formula <- as.formula(arguments$formula)
nodes <- as.integer(arguments$nodes)
options(warn = 1)

if (arguments$model == "binary") {
  fit <- lme4::glmer(formula, frame, family = binomial(arguments$link), nAGQ = nodes)
  coefficients <- lme4::fixef(fit)
  omega <- lme4::VarCorr(fit)[[1]]
} else {
  outcome <- all.vars(formula)[1]
  frame[[outcome]] <- ordered(frame[[outcome]])
  fit <- ordinal::clmm(formula, frame, link = arguments$link, nAGQ = nodes)
  coefficients <- c(fit$beta, setNames(fit$alpha, sprintf("cut[%s]", names(fit$alpha))))
  omega <- ordinal::VarCorr(fit)[[1]]
}

upper <- which(upper.tri(omega, diag = TRUE), arr.ind = TRUE)
entries <- setNames(omega[upper], sprintf("Omega[%s,%s]", rownames(omega)[upper[, 1]], rownames(omega)[upper[, 2]]))
estimates <- c(coefficients, entries)
name <- gsub("(Intercept)", "Intercept", names(estimates), fixed = TRUE)
write.csv(data.frame(name, estimate = estimates), arguments$estimates, row.names = FALSE)
