import { describeCases } from './cases';

describeCases('process');
describeCases('memory');
describeCases('files');
