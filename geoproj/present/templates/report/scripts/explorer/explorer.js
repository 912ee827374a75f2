export function setUpExplorer() {}
