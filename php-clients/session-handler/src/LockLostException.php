<?php

declare(strict_types=1);

namespace Ephpm\SessionHandler;

use Ephpm\Kv\KvException;

/** This request's lock ended early and another request has used the session since. Nothing was saved. */
final class LockLostException extends KvException
{
}
