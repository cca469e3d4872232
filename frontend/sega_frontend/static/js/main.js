import { startRouter } from "./router.js";
import { startSession } from "./session.js";
import { startTheme } from "./theme.js";
import { compareView } from "./views/compare.js";
import { datasetView } from "./views/dataset.js";
import { datasetsView } from "./views/datasets.js";
import { fitView } from "./views/fit.js";
import { fitsView } from "./views/fits.js";
import { startView } from "./views/start.js";

// A file dropped beside the drop zone would otherwise replace the page.
for (const type of /** @type {const} */ (["dragover", "drop"])) {
  addEventListener(type, (event) => event.dataTransfer?.types.includes("Files") && event.preventDefault());
}

startTheme(/** @type {HTMLElement} */ (document.getElementById("theme")));
await startSession();
startRouter([
  [/^\/$/, startView],
  [/^\/datasets$/, datasetsView],
  [/^\/datasets\/([\w-]+)$/, datasetView],
  [/^\/fits$/, fitsView],
  [/^\/fits\/([\w-]+)$/, fitView],
  [/^\/compare$/, compareView],
]);
