/** What the sidebar's trees are made from. */
export type { TaskSnapshot } from '../kernel/debug/inspect/tasks';
export type { AddressRange, DeviceDescription, RegisterDescription } from '../machine/description';
