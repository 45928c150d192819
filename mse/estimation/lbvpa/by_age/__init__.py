"""The default model: numbers at age, whose lengths always have the assumed mean and spread."""
