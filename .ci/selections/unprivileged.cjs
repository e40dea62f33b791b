module.exports = require('./select.cjs')(['test/cli/*.test.js'], {});
