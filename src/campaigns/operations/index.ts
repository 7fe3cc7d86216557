import { collectionOperations } from './collections';
import { ruleOperations } from './rules';
import { runOperations } from './runs';
import { templateOperations } from './templates';

export const campaignOperations = {
  ...templateOperations,
  ...ruleOperations,
  ...runOperations,
  ...collectionOperations,
};
