import fc from 'fast-check';

// One fixed seed keeps every run the same. Set DRAGONOS_SEED to explore other cases.
fc.configureGlobal({ seed: Number(process.env.DRAGONOS_SEED ?? 1) });
