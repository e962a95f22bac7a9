/**
 * The commands that describe and steer the node. Other packages add their sections and parameters
 * here.
 */
@NullMarked
package dev.ephpm.kv.command.server;

import org.jspecify.annotations.NullMarked;
