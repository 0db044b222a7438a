import path from 'node:path';
import { DIST } from '../../host/paths';
import { ROOT } from '../project';

export const CLI = path.join(DIST, 'cli.js');
export const CACHE = path.join(ROOT, '.cache');
