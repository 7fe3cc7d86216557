import { editorRoute } from '../shared/editor-route';
import type { Red } from '../shared/red';
import { registerNode } from '../shared/register';

export = (RED: Red): void => {
  registerNode(RED, 'herald-log-in', () => require('./herald-log-in'));
  registerNode(RED, 'herald-alert', () => require('./herald-alert'));
  editorRoute(RED, 'alerts/test', () => require('./test-box'));
};
