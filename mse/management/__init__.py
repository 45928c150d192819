"""Control rules and procedures: from an estimate to a TAC."""
