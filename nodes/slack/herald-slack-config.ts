import { SlackChannel } from '../../src/channels/slack/slack';
import { labelOf } from '../../src/settings';
import { own } from '../shared/config-node';
import type { Start } from '../shared/red';

export const start: Start = (_RED, node, properties) =>
  own(node, () => new SlackChannel({ ...properties, ...node.credentials }, labelOf('Slack webhook', properties)));
