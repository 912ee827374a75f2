import { scrollToAddressed, setUpExplorer } from "./explorer/explorer.js";
import { setUpFigures } from "./figures.js";
import { setUpPage } from "./page.js";

setUpExplorer();
setUpFigures();
setUpPage();
scrollToAddressed();
