/**
 * {@code EVAL} and {@code SCRIPT}: the cache of scripts, their limits, and the choice of the thread
 * that runs them. A script reaches data only by running other commands.
 */
@NullMarked
package dev.ephpm.kv.script;

import org.jspecify.annotations.NullMarked;
