import { join } from 'node:path';
import { expect } from 'chai';
import ts from 'typescript';
import { root } from '../support/program.js';

describe('the types of loops and watchers, under exactOptionalPropertyTypes', function () {
  this.timeout(120_000);
  let program;
  before(() => {
    program = ts.createProgram([join(root, 'test/fixtures/watcher-types.ts')], {
      strict: true,
      exactOptionalPropertyTypes: true,
      noEmit: true,
      skipLibCheck: true,
      module: ts.ModuleKind.NodeNext,
      target: ts.ScriptTarget.ES2022,
      types: ['node'],
    });
  });

  it('accept right calls, and reject wrong ones', () => {
    const problems = ts.getPreEmitDiagnostics(program);
    expect(problems.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, ' '))).to.deep.equal([]);
  });

  it('accept undefined for every option', () => {
    const checker = program.getTypeChecker();
    const index = program.getSourceFile(join(root, 'dist/types/index.d.ts'));
    const options = new Map();
    const visit = (node, owner) => {
      if (ts.isPropertySignature(node) && node.questionToken) {
        const type = checker.getTypeFromTypeNode(node.type);
        options.set(`${owner}.${node.name.getText()}`, checker.isTypeAssignableTo(checker.getUndefinedType(), type));
      }
      ts.forEachChild(node, (child) => visit(child, owner));
    };
    for (const symbol of checker.getExportsOfModule(checker.getSymbolAtLocation(index))) {
      const { declarations } = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
      const ours = declarations.filter((node) =>
        /types\/(loop|watchers|foreign)\//.test(node.getSourceFile().fileName),
      );
      if (/Options$|^When$|^ForeignWait$/.test(symbol.name)) ours.forEach((node) => visit(node, symbol.name));
    }
    expect([...options.keys()]).to.include.members(['WatcherOptions.signal', 'When.offset', 'LoopOptions.backend']);
    expect([...options.keys()].filter((name) => !options.get(name))).to.deep.equal([]);
  });
});
