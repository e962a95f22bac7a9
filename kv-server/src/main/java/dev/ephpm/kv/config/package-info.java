/**
 * The settings: what they are, how they are read from a file, the environment and flags, and how a
 * wrong one is reported. Knows nothing of the rest of the daemon.
 */
@NullMarked
package dev.ephpm.kv.config;

import org.jspecify.annotations.NullMarked;
