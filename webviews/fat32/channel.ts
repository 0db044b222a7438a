import type { FromPage, Place, ToPage } from '../../protocol/fat32';
import { channel } from '../shared/page';

export const { post, useMessages } = channel<ToPage, FromPage>();

/** What the details pane can show. */
export type Selection = Exclude<Place, { kind: 'fsinfo' }>;
export type Select = (selection: Selection) => void;
