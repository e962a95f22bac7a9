/**
 * The command table, and the way of a request from its session to its handler. Knows the store and
 * RESP, and nothing of sockets. The commands themselves are in the packages below.
 */
@NullMarked
package dev.ephpm.kv.command;

import org.jspecify.annotations.NullMarked;
