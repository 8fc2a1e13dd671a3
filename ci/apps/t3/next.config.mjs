// The last two keep Next.js from writing files for coding agents, and from asking the registry about updates.
export default { turbopack: { root: import.meta.dirname }, agentRules: false, experimental: { agentUpgrade: false } };
