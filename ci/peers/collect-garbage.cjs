// For `node --expose-gc --require`: makes a fault that waits for a garbage collection show at once.
setInterval(() => globalThis.gc?.(), 10).unref();
