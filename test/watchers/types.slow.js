import { join } from 'node:path';
import { expect } from 'chai';
import ts from 'typescript';
import { root } from '../support/program.js';

/** Types whose values evisor makes, and no user writes. */
const ONLY_GIVEN = /^Saved|^(Datagram|ChildExit|SupervisorEventFields)$/;

describe('the types, under exactOptionalPropertyTypes', function () {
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

  it('accept undefined for every optional field that the package exports, or that an export refers to', () => {
    const checker = program.getTypeChecker();
    const types = join(root, 'dist/types');
    const fields = new Map();
    const seen = new Set();
    const follow = (symbol) => {
      const { name, declarations = [] } =
        symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
      for (const node of declarations) {
        if (seen.has(node) || !node.getSourceFile().fileName.startsWith(types)) continue;
        seen.add(node);
        if (!ONLY_GIVEN.test(name)) visit(node, name);
      }
    };
    const visit = (node, owner) => {
      if ((ts.isPropertySignature(node) || ts.isMappedTypeNode(node)) && node.questionToken) {
        const name = `${owner}.${node.name?.getText() ?? '*'}`;
        const accepts = checker.isTypeAssignableTo(checker.getUndefinedType(), checker.getTypeFromTypeNode(node.type));
        fields.set(name, accepts && fields.get(name) !== false);
      }
      const reference = ts.isExpressionWithTypeArguments(node) ? node.expression : node.typeName;
      if (reference) follow(checker.getSymbolAtLocation(reference));
      ts.forEachChild(node, (child) => visit(child, owner));
    };
    const index = program.getSourceFile(join(types, 'index.d.ts'));
    checker.getExportsOfModule(checker.getSymbolAtLocation(index)).forEach(follow);

    const some = [
      'WatcherOptions.signal',
      'When.offset',
      'LoopOptions.backend',
      'Only.*',
      'Supervisor.force',
      'Rotation.keep',
    ];
    expect([...fields.keys()]).to.include.members(some);
    expect([...fields.keys()].filter((name) => !fields.get(name))).to.deep.equal([]);
  });
});
