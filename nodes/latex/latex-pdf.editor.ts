import { attachCodeEditor } from '../shared/editor/code-editor';
import { closeForm, openForm } from '../shared/editor/form';
import { defineGrammar } from '../shared/editor/grammar';
import { labelStyle, type Properties, textOf } from '../shared/editor/node';
import { OUT } from '../shared/editor/out-fields';
import { decimal, integer } from '../shared/editor/validators';
import { attachPdfPreview } from './editor/pdf-preview';

const FIRST_TEMPLATE = String.raw`\documentclass{article}
\begin{document}
\section*{ {{ topic }} }
{{ payload }}
\end{document}
`;

const grammar = (): string =>
  defineGrammar('herald-latex', {
    root: [
      [/\{\{(?!\s*[\\{#]).*?\}\}|\{%.*?%\}/, 'string'],
      [/\\(?:[a-zA-Z]+|.)/, 'keyword'],
      [/%.*/, 'comment'],
    ],
  });

RED.nodes.registerType<Properties>('latex-pdf', {
  category: 'Herald',
  color: '#e6b3a8',
  icon: 'latex-pdf.svg',
  inputs: 1,
  outputs: 1,
  defaults: {
    name: { value: '' },
    filename: { value: '' },
    template: { value: FIRST_TEMPLATE, required: true },
    escape: { value: true },
    sample: OUT.sample,
    binary: { value: '' },
    bundle: { value: '' },
    offline: { value: false },
    strictFonts: { value: false },
    queue: OUT.queue,
    timeout: { value: 120, validate: decimal('timeout', 0.1, 3600) },
    maxSize: { value: 50, validate: decimal('maxSize', 0.001, 500) },
    maxBacklog: { value: 10_000, validate: integer('maxBacklog', 1, 1_000_000) },
  },
  paletteLabel: 'LaTeX PDF',
  label() {
    return textOf(this.name) || this._('latex-pdf.name');
  },
  labelStyle,
  oneditprepare() {
    openForm(this);
    attachCodeEditor(this, 'template', grammar());
    attachPdfPreview(this);
  },
  oneditsave: closeForm,
  oneditcancel: closeForm,
  oneditdelete: closeForm,
});
