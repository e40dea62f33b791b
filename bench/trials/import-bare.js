// Empty, for import.js.
