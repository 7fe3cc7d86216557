import nunjucks from 'nunjucks';

/** The parts of Nunjucks that it exports without publishing types for. */

export interface SyntaxNode {
  typename: string;
  /** Counts from 0. */
  lineno: number;
  colno: number;
  [field: string]: unknown;
}

export type Callable = (this: unknown, ...args: unknown[]) => unknown;

export interface Frame {
  lookup(name: string): unknown;
}

export interface Context {
  getVariables(): Record<string, unknown>;
}

export interface Runtime {
  suppressValue(value: unknown): string;
  memberLookup(target: unknown, key: unknown): unknown;
  contextOrFrameLookup(context: Context, frame: Frame, name: string): unknown;
  callWrap(callee: unknown, name: string, context: unknown, args: unknown[]): unknown;
  fromIterator(value: unknown): unknown;
  handleError(error: unknown): unknown;
}

export interface Environment {
  filters: Record<string, Callable>;
  tests: Record<string, Callable>;
  globals: Record<string, unknown>;
}

export type RenderFunction = (
  environment: Environment,
  context: Context,
  frame: Frame,
  runtime: Runtime,
  done: (error: Error | null, output?: string) => void,
) => void;

type NodeClass = new (lineno: number, colno: number, ...fields: unknown[]) => SyntaxNode;

interface Internals {
  Environment: new (loaders: []) => Environment;
  Template: new (
    source: { type: 'code'; obj: { root: RenderFunction } },
    environment: Environment,
  ) => { render(variables: object): string };
  lexer: { lex(source: string, options: object): { lineno: number } };
  parser: { Parser: new (tokens: unknown) => { parseAsRoot(): SyntaxNode } };
  compiler: { Compiler: new () => { compile(tree: SyntaxNode): void; getCode(): string } };
  nodes: Record<'Filter' | 'Symbol' | 'NodeList', NodeClass>;
  runtime: Runtime & { SafeString: new (text: string) => object };
}

export const internals = nunjucks as unknown as Internals;
