import { editorRoute } from '../shared/editor-route';
import type { Red } from '../shared/red';
import { registerNode } from '../shared/register';

export = (RED: Red): void => {
  registerNode(RED, 'herald-campaign-config', () => require('./herald-campaign-config'));
  registerNode(RED, 'herald-campaign', () => require('./herald-campaign'));
  registerNode(RED, 'herald-collection', () => require('./herald-collection'));
  editorRoute(RED, 'campaigns', () => require('./herald-campaign-config'));
};
