require('../setup/redirect').redirect(['better-sqlite3'], __dirname);
