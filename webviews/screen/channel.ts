import type { FromScreenPage, ToScreenPage } from '../../protocol/screen';
import { channel } from '../shared/page';

export const { post, useMessages } = channel<ToScreenPage, FromScreenPage>();
