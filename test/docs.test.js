import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import ts from 'typescript';
import { root, startCommand } from './support/program.js';

const pages = ['README.md', 'CONTRIBUTING.md', ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)]
  .filter((page) => page.endsWith('.md'))
  .map((page) => ({ page, text: readFileSync(join(root, page), 'utf8') }));

// Inside the package, so that a sample can import 'evisor'.
const folder = join(root, 'out/samples');
const samples = pages.flatMap(({ page, text }) =>
  [...text.matchAll(/^```(?:ts|js)( no-run)?\n([^]*?)^```/gm)].map(({ 1: noRun, 2: code, index }) => {
    const line = text.slice(0, index).split('\n').length;
    return { place: `${page}:${line}`, file: join(folder, `${page.replace(/\W/g, '-')}-${line}`), code, runs: !noRun };
  }),
);

function compile(files) {
  const options = { strict: true, noEmit: true, module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2022 };
  return ts.createProgram(files, {
    ...options,
    types: ['node'],
    skipLibCheck: true,
    moduleDetection: ts.ModuleDetectionKind.Force,
  });
}

describe('the docs', function () {
  this.timeout(120000);
  before(() => mkdirSync(folder, { recursive: true }));
  after(() => rmSync(folder, { recursive: true }));

  it('have samples that compile in strict mode', () => {
    expect(samples.length).to.be.above(20);
    for (const { file, code } of samples) writeFileSync(`${file}.ts`, code);
    const problems = ts.getPreEmitDiagnostics(compile(samples.map(({ file }) => `${file}.ts`)));
    const worded = problems.map(
      ({ file, messageText }) => `${file?.fileName}: ${ts.flattenDiagnosticMessageText(messageText, ' ')}`,
    );
    expect(worded).to.deep.equal([]);
  });

  for (const { place, file, code } of samples.filter(({ runs }) => runs)) {
    it(`have a sample at ${place} that runs to its end`, async () => {
      writeFileSync(`${file}.js`, ts.transpile(code, { module: ts.ModuleKind.ESNext, target: ts.ScriptTarget.ES2022 }));
      const result = await startCommand([process.execPath, '--v8-pool-size=1', `${file}.js`], { cwd: folder }).result;
      expect(result.code, result.stderr).to.equal(0);
      // An error in a callback is printed, and does not change the status.
      if (!code.includes('throw ')) expect(result.stderr).not.to.match(/^\s+at /m);
    });
  }

  it('link only to files and headings that exist', () => {
    const anchors = (file) =>
      [...readFileSync(file, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
    const links = pages.flatMap(({ page, text }) =>
      [...text.matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)/g)].map(([link, path, anchor]) => {
        const file = join(root, path ? join(dirname(page), path) : page);
        return { link: `${page} ${link}`, sound: existsSync(file) && (!anchor || anchors(file).includes(anchor)) };
      }),
    );
    expect(links.length).to.be.above(10);
    expect(links.filter(({ sound }) => !sound)).to.deep.equal([]);
  });

  it('have a doc comment on each public name, and on each member of a public class', () => {
    const index = join(root, 'dist/types/index.d.ts');
    const program = compile([index]);
    const checker = program.getTypeChecker();
    const exported = checker
      .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(index)))
      .map((symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol));
    const members = exported
      .filter(({ flags }) => flags & ts.SymbolFlags.Class)
      .flatMap((owner) => [...owner.members.values()])
      .filter(
        ({ flags, name }) =>
          flags & ts.SymbolFlags.ClassMember && !['#private', 'name'].some((own) => name.endsWith(own)),
      );
    const bare = [...exported, ...members].filter((symbol) => symbol.getDocumentationComment(checker).length === 0);
    expect(exported.length).to.be.above(50);
    expect(bare.map((symbol) => checker.getFullyQualifiedName(symbol).replace(/^".*"\./, ''))).to.deep.equal([]);
  });
});
