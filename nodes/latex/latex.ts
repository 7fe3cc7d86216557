import { editorRoute } from '../shared/editor-route';
import type { Red } from '../shared/red';
import { registerNode } from '../shared/register';

export = (RED: Red): void => {
  registerNode(RED, 'latex-pdf', () => require('./latex-pdf'));
  editorRoute(RED, 'latex/preview', () => require('./preview'));
};
