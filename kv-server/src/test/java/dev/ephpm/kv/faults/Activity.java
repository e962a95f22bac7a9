package dev.ephpm.kv.faults;

import dev.ephpm.kv.faults.Caller.UnknownOutcome;

/** One kind of work that all callers share, with the history that their replies must fit. */
interface Activity {
  void step(Caller caller) throws UnknownOutcome;

  /** Checks the data against the whole history, once the load has stopped and the nodes agree. */
  void audit(Caller caller) throws UnknownOutcome;
}
