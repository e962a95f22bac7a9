/**
 * The libraries that a script finds in Redis 7.0, all but {@code redis} itself. They work on Lua
 * values alone, and charge whatever loops or allocates to the machine's meter.
 */
@NullMarked
package dev.ephpm.kv.script.library;

import org.jspecify.annotations.NullMarked;
