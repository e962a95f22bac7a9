/**
 * A Lua 5.1 virtual machine that can be metered and stopped. It knows nothing of Redis.
 *
 * <p>LuaJ compiles the source; its bytecode runs here, on values of our own, so none of LuaJ's run
 * time (its libraries, its static metatables, its way into Java) is within a script's reach. {@link
 * dev.ephpm.kv.script.lua.Values} says how Lua's types map to Java's.
 */
@NullMarked
package dev.ephpm.kv.script.lua;

import org.jspecify.annotations.NullMarked;
