apiVersion: v2
name: ephpm-kv
description: A Redis-compatible key-value and session store for PHP applications, with no primary
type: application
version: 0.1.0
appVersion: "0.1.0"
keywords: [php, sessions, cache, redis]
