import { adminRoute } from '../shared/admin';
import type { Red } from '../shared/red';
import { registerNode } from '../shared/register';

export = (RED: Red): void => {
  registerNode(RED, 'latex-pdf', () => require('./latex-pdf'));
  adminRoute(RED, 'latex/preview', 'write', () => require('./preview'));
};
