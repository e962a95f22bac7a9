/**
 * Runs a script as Redis does: {@code KEYS} and {@code ARGV}, the {@code redis} library, replies as
 * Lua values and back, and the texts of errors. It reaches commands only through a {@link
 * dev.ephpm.kv.script.engine.Host}, and leaves threads and limits to its caller.
 */
@NullMarked
package dev.ephpm.kv.script.engine;

import org.jspecify.annotations.NullMarked;
