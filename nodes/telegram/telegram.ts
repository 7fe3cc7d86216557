import { previewRoute } from '../shared/editor-route';
import type { Red } from '../shared/red';
import { registerNode } from '../shared/register';

export = (RED: Red): void => {
  registerNode(RED, 'herald-telegram-config', () => require('./herald-telegram-config'), {
    token: { type: 'password' },
  });
  registerNode(RED, 'herald-telegram-out', () => require('./herald-telegram-out'));
  registerNode(RED, 'herald-telegram-in', () => require('./herald-telegram-in'));
  previewRoute(RED);
};
