// Next.js would otherwise ask the registry about updates, and write files for coding agents.
export default { agentRules: false, experimental: { agentUpgrade: false } };
