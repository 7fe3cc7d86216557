// Lays out dist/ as Node-RED wants it: for each family an entry, an editor file, strings, help and icons.
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { build } from 'esbuild';
import ts from 'typescript';
import { expandForm } from './forms.mjs';

process.chdir(join(import.meta.dirname, '..'));
const read = (file) => readFileSync(file, 'utf8');

function write(file, content) {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, content);
}

/** Replaces each `<!-- include name -->` with the shared part of that name. */
const withParts = (file, pathOf) => read(file).replace(/<!-- include ([\w-]+) -->/g, (_, name) => read(pathOf(name)));

async function buildRuntime() {
  const entryPoints = ['src', 'nodes']
    .flatMap((root) => readdirSync(root, { recursive: true }).map((file) => join(root, file)))
    .filter((file) => file.endsWith('.ts') && !/editor[./\\]/.test(file));
  // File by file, not bundled, so that all families share one store and each file can load late.
  await build({ entryPoints, outdir: 'dist', outbase: '.', format: 'cjs', platform: 'node', target: 'node20.19' });
}

/** Inline and not minified: the Flow Library's scorecard finds node types by reading this script. */
async function editorBundle(folder, types) {
  const contents = types.map((type) => `import './${type}.editor';`).join('\n');
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: folder },
    bundle: true,
    write: false,
    outdir: 'unused',
    format: 'iife',
    target: 'es2020',
  });
  const textOf = (ending) => outputFiles.find(({ path }) => path.endsWith(ending))?.text ?? '';
  return `<style>\n${textOf('.css')}</style>\n<script type="text/javascript">\n${textOf('.js')}</script>\n`;
}

const catalogue = (language, family) => ({
  ...JSON.parse(read(`locales/${language}/shared.json`)),
  ...JSON.parse(read(`locales/${language}/${family}.json`)),
});

async function buildFamily(family) {
  const [source, target] = [`nodes/${family}`, `dist/nodes/${family}`];
  const types = readdirSync(source)
    .filter((file) => file.endsWith('.editor.ts'))
    .map((file) => basename(file, '.editor.ts'));

  const forms = types.map((type) => {
    const form = withParts(`${source}/${type}.html`, (name) => `nodes/shared/editor/${name}.html`);
    const html = expandForm(form, type, catalogue('en-US', family));
    return `<script type="text/html" data-template-name="${type}">\n${html}</script>\n`;
  });
  write(`${target}/${family}.html`, [await editorBundle(source, types), ...forms].join('\n'));

  for (const language of readdirSync('locales').filter((name) => existsSync(`locales/${name}/${family}.json`))) {
    const help = types.map((type) => {
      const page = (name) => `locales/${language}/help/${name}.md`;
      return `<script type="text/markdown" data-help-name="${type}">\n${withParts(page(type), page)}</script>\n`;
    });
    write(`${target}/locales/${language}/${family}.html`, help.join('\n'));
    write(`${target}/locales/${language}/${family}.json`, JSON.stringify(catalogue(language, family)));
  }
  cpSync(`icons/${family}`, `${target}/icons`, { recursive: true });
}

/** The public API's types. Its files refer to no others of the project in what they export. */
function buildDeclarations() {
  for (const name of ['index', 'types', 'staff', 'staff-types']) {
    const { outputText } = ts.transpileDeclaration(read(`src/api/${name}.ts`), { fileName: `${name}.ts` });
    write(`dist/src/api/${name}.d.ts`, outputText);
  }
}

rmSync('dist', { recursive: true, force: true });
const families = Object.keys(JSON.parse(read('package.json'))['node-red'].nodes);
await Promise.all([buildRuntime(), ...families.map(buildFamily)]);
buildDeclarations();
