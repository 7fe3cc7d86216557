import { labelOf } from '../../src/settings';
import { WarpServer } from '../../src/warp10/server';
import { own } from '../shared/config-node';
import type { Start } from '../shared/red';

export const start: Start = (_RED, node, properties) =>
  own(node, () => new WarpServer({ ...properties, ...node.credentials }, labelOf('Warp 10 server', properties)));
