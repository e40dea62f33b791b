// A terse reporter: a line for each file, and for each failure one line that .ci/run repeats, and then its stack.
const { relative } = process.getBuiltinModule('node:path');
const { inspect } = process.getBuiltinModule('node:util');

module.exports = function Reporter(runner) {
  const failures = [];
  let file;
  let began;
  const endFile = () => file && console.log(`${((Date.now() - began) / 1000).toFixed(1).padStart(6)} s  ${file}`);

  runner.on('suite', (suite) => {
    const next = suite.file && relative('', suite.file);
    if (!next || next === file) return;
    endFile();
    [file, began] = [next, Date.now()];
  });
  // At once, in case the run never ends.
  runner.on('fail', (test, error) => {
    const values = error.showDiff ? `\nactual: ${show(error.actual)}\nexpected: ${show(error.expected)}` : '';
    const place = /test\/[\w/.-]+\.(?:test|slow)\.js:\d+/.exec(error.stack)?.[0] ?? file;
    failures.push(test);
    console.log(`FAIL ${place} ${test.title}: ${`${error.message}${values}`.replace(/\s+/g, ' ').slice(0, 600)}`);
    console.log(`${error.stack}${values}\n`.replace(/^/gm, '    '));
  });
  runner.on('end', () => {
    endFile();
    console.log(`${runner.stats.passes} passing${failures.length > 0 ? `, ${failures.length} failing` : ''}`);
  });
};

function show(value) {
  return inspect(value, { depth: 5, breakLength: Infinity, maxStringLength: 2000 });
}
