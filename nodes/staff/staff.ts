import { pageRoute } from '../shared/admin';
import type { Red } from '../shared/red';
import { registerNode } from '../shared/register';

export = (RED: Red): void => {
  registerNode(RED, 'herald-staff-config', () => require('./herald-staff-config'), {
    jwtSecret: { type: 'password' },
    setupToken: { type: 'password' },
  });
  registerNode(RED, 'herald-staff-auth', () => require('./herald-staff-auth'));
  registerNode(RED, 'herald-staff', () => require('./herald-staff'));
  pageRoute(RED, 'staff', () => require('./herald-staff-config'));
};
