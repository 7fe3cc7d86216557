import assert from 'node:assert/strict';
import { NODE_RED_5 } from '../../scripts/node-red-5.mjs';
import { Editor } from '../support/browser.mjs';
import { example, NodeRed } from '../support/node-red.mjs';
import { describeWith } from '../support/resources.mjs';
import { article, tectonicEnv, textOf } from '../support/tectonic.mjs';

describeWith(['chromium', 'tectonic', 'pdftotext'], 'the LaTeX and WarpScript nodes in the editor', () => {
  it('preview a PDF from the open form, and highlight and keep a script from SenX’s node', async () => {
    const red = await NodeRed.start({ ...NODE_RED_5, env: tectonicEnv() });
    const saved = {
      id: 'senx',
      type: 'WarpScript',
      warpurl: 'http://127.0.0.1:9/api/v0/exec',
      warpscript: "// note\n'a b' 1.5 $x DUP",
      outputs: 2,
    };
    await red.deploy([example('Invoice by email'), saved]);
    const editor = await Editor.open(red);
    const { page } = editor;

    await editor.edit('invoice-pdf');
    await editor.screenshot('latex-invoice', '.red-ui-tray');
    await editor.tab('Preview');
    await editor.field('build').click();
    const url = await page.getByText('Open in a new tab').getAttribute('href');
    const bytes = await page.evaluate(
      async (blob) => [...new Uint8Array(await (await fetch(blob)).arrayBuffer())],
      url,
    );
    assert.match(textOf(Buffer.from(bytes)), /Invoice 2026-014/);
    await editor.screenshot('latex-preview', '.red-ui-tray');
    await editor.type('template', article('\\foo <b>'));
    await editor.field('build').click();
    await page.getByText('Line 3 of the LaTeX: \\foo <b>').waitFor();
    await editor.close('cancel');

    await editor.edit('senx');
    const tokens = await page.evaluate(
      (text) => globalThis.monaco.editor.tokenize(text, 'warpscript').flat(),
      saved.warpscript,
    );
    assert.deepEqual(
      tokens.map(({ type }) => type.split('.')[0]).filter((type) => /^(?!source)./.test(type)),
      ['comment', 'string', 'number', 'type', 'keyword'],
    );
    await editor.screenshot('warpscript-saved', '.red-ui-tray');
    await editor.close();
    const { warpurl, warpscript, outputs, config, valid } = await editor.node('senx');
    assert.deepEqual(
      [warpurl, warpscript, outputs, config ?? '', valid],
      [saved.warpurl, saved.warpscript, 2, '', true],
    );
  });
});
