import { previewRoute } from '../shared/editor-route';
import type { Red } from '../shared/red';
import { registerNode } from '../shared/register';

export = (RED: Red): void => {
  registerNode(RED, 'herald-discord-config', () => require('./herald-discord-config'), {
    webhookUrl: { type: 'password' },
  });
  registerNode(RED, 'herald-discord-out', () => require('./herald-discord-out'));
  previewRoute(RED);
};
