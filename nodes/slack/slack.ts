import { previewRoute } from '../shared/editor-route';
import type { Red } from '../shared/red';
import { registerNode } from '../shared/register';

export = (RED: Red): void => {
  registerNode(RED, 'herald-slack-config', () => require('./herald-slack-config'), {
    webhookUrl: { type: 'password' },
  });
  registerNode(RED, 'herald-slack-out', () => require('./herald-slack-out'));
  previewRoute(RED);
};
