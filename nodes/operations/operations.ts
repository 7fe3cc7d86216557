import { pageRoute } from '../shared/admin';
import type { Red } from '../shared/red';
import { registerNode } from '../shared/register';

export = (RED: Red): void => {
  registerNode(RED, 'herald-escalate', () => require('./herald-escalate'));
  registerNode(RED, 'herald-outbox', () => require('./herald-outbox'));
  pageRoute(RED, 'operations', () => require('./operator'));
};
