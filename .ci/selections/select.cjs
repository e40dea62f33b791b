// Makes mocha's settings for some files, less the tests whose titles contain the texts that are listed under a reason.
module.exports = function select(spec, leftOut) {
  const texts = Object.values(leftOut).flat();
  for (const [reason, some] of Object.entries(leftOut)) {
    console.log(`Left out: ${reason} (${some.map((text) => `"${text}"`).join(', ')})`);
  }
  const pattern = texts.map((text) => text.replace(/[^\w ]/g, '\\$&')).join('|');
  return { spec, require: 'test/support/leaks.js', timeout: 60000, ...(pattern && { grep: pattern, invert: true }) };
};
