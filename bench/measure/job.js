// Each job has a process to itself, so that none inherits the heap or the optimized code of another.
const job = JSON.parse(process.argv[2]);

// Ctrl-C reaches this process too. It finishes its job, so that the job's database is dropped.
process.once('SIGINT', () => {});

require(`../workloads/${job.workload}`)(job).then((result) => process.send(result));
