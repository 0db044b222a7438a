/** What the adapter tells a client that it can do. */
import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import type { ExceptionFilter } from './messages';

export const FILTERS: (Dap.ExceptionBreakpointsFilter & { filter: ExceptionFilter })[] = [
  {
    filter: 'panic',
    label: 'Kernel panic',
    description: 'A call to panic, an uncaught exception or a failed check',
    default: true,
  },
  { filter: 'userFault', label: 'User fault', description: 'A CPU fault that ends a process' },
  { filter: 'ktest', label: 'Failed ktest assertion' },
];

export const DEFAULT_FILTERS = FILTERS.filter((it) => it.default).map((it) => it.filter);

export const CAPABILITIES: Dap.Capabilities = {
  exceptionBreakpointFilters: FILTERS,
  completionTriggerCharacters: ['.'],
  supportsANSIStyling: true,
  supportsBreakpointLocationsRequest: true,
  supportsCancelRequest: true,
  supportsCompletionsRequest: true,
  supportsConditionalBreakpoints: true,
  supportsConfigurationDoneRequest: true,
  supportsDataBreakpointBytes: true,
  supportsDataBreakpoints: true,
  supportsDisassembleRequest: true,
  supportsEvaluateForHovers: true,
  supportsExceptionInfoRequest: true,
  supportsFunctionBreakpoints: true,
  supportsHitConditionalBreakpoints: true,
  supportsInstructionBreakpoints: true,
  supportsLogPoints: true,
  supportsReadMemoryRequest: true,
  supportsRestartRequest: true,
  supportsSetExpression: true,
  supportsSetVariable: true,
  supportsStepBack: true,
  supportsSteppingGranularity: true,
  supportsWriteMemoryRequest: true,
};
