<?php

declare(strict_types=1);

namespace Ephpm\Kv;

/** The base of every failure that the store, or the way to it, can cause. */
class KvException extends \RuntimeException
{
}
